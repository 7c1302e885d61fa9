{-# OPTIONS --safe #-}

open import Prelude

-- One count for each member is a faithful encoding: in any execution, each comparison of counts
-- holds exactly when the statement about sets of messages does.
module Encoding (n : ℕ) where

open import Data.Nat.Properties using (<⇒≱)
open import Clock n
open import History n
open import History.Properties n
open import Execution n
open import Execution.Properties n

private variable
  e : Execution
  a b m : Message
  A B H : History

⊆⇒within : Causal A → A ⊆ B → Within (clock A) (clock B)
⊆⇒within {A} {B} c sub q rewrite lookup-clock≡count A q | lookup-clock≡count B q =
  count-mono q c λ i _ → sub i

holds⇔member : Reachable e H → m ∈ sent e → Holds (clock H) (id m) ⇔ m ∈ H
holds⇔member {e} {H} {m} h p
  rewrite lookup-clock≡count H (author m) | lookup-clock≡count (past m) (author m) = iff
  (λ less → decidable-stable (m ∈? H) λ absent →
    <⇒≱ less (count-mono (author m) (causal h) (absent⇒own-in-past h p absent)))
  (λ i → subst (_≤ count (author m) H) (count-own m (past m))
    (count-mono (author m) (causal (upTo-reachable e p)) λ j _ → member⇒upTo⊆ (causal h) i j))

within⇔subset : Reachable e A → Reachable e B → Within (clock A) (clock B) ⇔ A ⊆ B
within⇔subset hA hB = iff
  (λ le {m} i → let p = genuine hA i in
    to (holds⇔member hB p) (≤-trans (from (holds⇔member hA p) i) (le (author m))))
  (⊆⇒within (causal hA))

-- So replicas that hold the same messages have the same history type, and no others do.
same-clock⇔same-messages : Reachable e A → Reachable e B → clock A ≡ clock B ⇔ SameSet A B
same-clock⇔same-messages {A = A} {B} hA hB = iff
  (λ eq → to (within⇔subset hA hB) (equal⇒within eq) ,
          to (within⇔subset hB hA) (equal⇒within (sym eq)))
  (λ (A⊆B , B⊆A) → lookup-injective λ q →
    ≤-antisym (⊆⇒within (causal hA) A⊆B q) (⊆⇒within (causal hB) B⊆A q))
  where
  equal⇒within : {c d : Clock} → c ≡ d → Within c d
  equal⇒within refl _ = ≤-refl

covers⇔seen : ∀ e → a ∈ sent e → b ∈ sent e → Covers (stamp b) (id a) ⇔ a ∈ upTo b
covers⇔seen e p q = holds⇔member (upTo-reachable e q) p

seen-antisym : ∀ e → b ∈ sent e → a ∈ upTo b → b ∈ upTo a → a ≡ b
seen-antisym _ _ (here eq) _ = eq
seen-antisym _ _ _ (here eq) = sym eq
seen-antisym e q (there i) (there j) =
  ⊥-elim (newest-maximal (causal (upTo-reachable e q)) (there i) j)

id-injective : ∀ e → a ∈ sent e → b ∈ sent e → id a ≡ id b → a ≡ b
id-injective {a} {b} e p q eq = seen-antisym e q (seen p q eq) (seen q p (sym eq))
  where
  seen : ∀ {x y} → x ∈ sent e → y ∈ sent e → id x ≡ id y → x ∈ upTo y
  seen {y = y} i j eq = to (covers⇔seen e i j)
    (subst (Covers (stamp y)) (sym eq) (from (covers⇔seen e j j) (here refl)))

-- With a token, the message is the very next of its author.
token⇒next-of-author : Reachable e H → m ∈ sent e → Token m H →
  seq (id m) ≡ lookup (clock H) (author m)
token⇒next-of-author {e} {H} {m} h p t = ≤-antisym
  (⊆⇒within (causal (past-reachable e p)) (ready t) (author m))
  (subst₂ _≤_ (sym (lookup-clock≡count H _)) (sym (lookup-clock≡count (past m) _))
    (count-mono (author m) (causal h) (absent⇒own-in-past h p (fresh t))))

-- The cases exclude each other, so each verdict is given exactly when its meaning holds.
VerdictMeans : Verdict → Message → History → Set
VerdictMeans accepted m H = Token m H
VerdictMeans duplicate m H = m ∈ H
VerdictMeans early m H = m ∉ H × ¬ past m ⊆ H

admit⇔meaning : Reachable e H → m ∈ sent e →
  ∀ v → admit (stamp m) (clock H) ≡ v ⇔ VerdictMeans v m H
admit⇔meaning {e} {H} {m} h p v = iff (λ { refl → sound }) (exclusive _ v sound)
  where
  member = holds⇔member h p
  subset = within⇔subset (past-reachable e p) h

  decided : (x : Dec (Holds (clock H) (id m))) (y : Dec (Within (clock (past m)) (clock H))) →
    VerdictMeans (verdict (does x) (does y)) m H
  decided (yes has) _ = to member has
  decided (no lacks) (no gap) = lacks ∘ from member , λ sub → gap (from subset sub)
  decided (no lacks) (yes le) = token (lacks ∘ from member) (to subset le)

  sound = decided (holds? (clock H) (id m)) (within? (clock (past m)) (clock H))

  exclusive : ∀ u v → VerdictMeans u m H → VerdictMeans v m H → u ≡ v
  exclusive accepted accepted _ _ = refl
  exclusive accepted duplicate t i = ⊥-elim (fresh t i)
  exclusive accepted early t (_ , gap) = ⊥-elim (gap (ready t))
  exclusive duplicate accepted i t = ⊥-elim (fresh t i)
  exclusive duplicate duplicate _ _ = refl
  exclusive duplicate early i (absent , _) = ⊥-elim (absent i)
  exclusive early accepted (_ , gap) t = ⊥-elim (gap (ready t))
  exclusive early duplicate (absent , _) i = ⊥-elim (absent i)
  exclusive early early _ _ = refl

OrderMeans : Order → Message → Message → Set
OrderMeans identical a b = a ≡ b
OrderMeans earlier a b = a ∈ past b
OrderMeans later a b = b ∈ past a
OrderMeans concurrent a b = Concurrent a b

concurrent⇔neither-seen : Concurrent a b ⇔ a ∉ upTo b × b ∉ upTo a
concurrent⇔neither-seen = iff
  (λ (differ , a∉ , b∉) → (λ { (here eq) → differ eq ; (there i) → a∉ i }) ,
                          (λ { (here eq) → differ (sym eq) ; (there i) → b∉ i }))
  (λ (a∉ , b∉) → a∉ ∘ here , a∉ ∘ there , b∉ ∘ there)

compare⇔meaning : ∀ e → a ∈ sent e → b ∈ sent e →
  ∀ o → compare (stamp a) (stamp b) ≡ o ⇔ OrderMeans o a b
compare⇔meaning {a} {b} e p q o =
  iff (λ { refl → sound (covers? (stamp b) (id a)) (covers? (stamp a) (id b)) }) (complete o)
  where
  ab = covers⇔seen e p q
  ba = covers⇔seen e q p

  strictly : ∀ {x y} → x ∈ upTo y → y ∉ upTo x → x ∈ past y
  strictly (here refl) unseen = ⊥-elim (unseen (here refl))
  strictly (there i) _ = i

  asym : ∀ {x y} → y ∈ sent e → x ∈ past y → y ∉ upTo x
  asym s i j with refl ← seen-antisym e s (there i) j =
    member⇒∉own-past (causal (upTo-reachable e s)) (here refl) i

  sound : (x : Dec (Covers (stamp b) (id a))) (y : Dec (Covers (stamp a) (id b))) →
    OrderMeans (order (does x) (does y)) a b
  sound (yes x) (yes y) = seen-antisym e q (to ab x) (to ba y)
  sound (yes x) (no y) = strictly (to ab x) (y ∘ from ba)
  sound (no x) (yes y) = strictly (to ba y) (x ∘ from ab)
  sound (no x) (no y) = from concurrent⇔neither-seen (x ∘ from ab , y ∘ from ba)

  decided : (x : Dec (a ∈ upTo b)) (y : Dec (b ∈ upTo a)) →
    compare (stamp a) (stamp b) ≡ order (does x) (does y)
  decided x y = cong₂ order
    (does-cong ab (covers? (stamp b) (id a)) x) (does-cong ba (covers? (stamp a) (id b)) y)

  complete : ∀ o → OrderMeans o a b → compare (stamp a) (stamp b) ≡ o
  complete identical eq = decided (yes (here eq)) (yes (here (sym eq)))
  complete earlier i = decided (yes (there i)) (no (asym q i))
  complete later i = decided (no (asym p i)) (yes (there i))
  complete concurrent c = let a∉ , b∉ = to concurrent⇔neither-seen c in decided (no a∉) (no b∉)

concurrent⇒independent : ∀ e → a ∈ sent e → b ∈ sent e →
  Concurrent a b → Independent (stamp a) (stamp b)
concurrent⇒independent e p q c = let a∉ , b∉ = to concurrent⇔neither-seen c in record
  { senders-differ = concurrent⇒authors-differ e p q c
  ; first-unseen = a∉ ∘ to (covers⇔seen e p q)
  ; second-unseen = b∉ ∘ to (covers⇔seen e q p)
  }
