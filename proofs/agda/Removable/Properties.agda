{-# OPTIONS --safe #-}

open import Prelude
import Removable
import Removable.Ledger

-- A type with a ledger is well behaved, and every replica holds what its ledger shows.
module Removable.Properties (n : ℕ) (R : Removable.Removable n)
  (A : Removable.Ledger.Accounted n R) where

open import Data.Maybe.Properties using (just-injective)
open import Clock n
open import Clock.Properties n using (independent-sym)
open import History n
open import History.Properties n using (token⇒rest-concurrent; concurrent⇒token-stays)
open import History.Size n using (history-induction)
open import Execution n
open import Execution.Properties n
open import Encoding n using (covers⇔seen; concurrent⇒independent)
open import Crdt.Total n using (Total; module Laws)
open Removable n using (update)
open Removable.Removable R using (Delta; crdt)
open Removable.Ledger.Accounted A
import Convergence
import Crdt
import Crdt.Run
open Crdt.Crdt crdt using (effects; Prepared; done; next)
open Crdt.Run n crdt

enterAll : List Delta → Stamp → Book → Book
enterAll [] _ g = g
enterAll (d ∷ ds) st = enterAll ds st ∘ enter (update d) st

book : Bodies → History → Book
book body = foldr (λ m → enterAll (body m) (stamp m)) blank

private
  -- The ledger as a data type, whose operations are the deltas. It converges whatever they are.
  keeping : Total
  keeping = record
    { State = Book ; Op = Delta ; Delta = Delta ; Query = ⊥ ; View = ⊥ ; _≈_ = _≡_
    ; initial = blank ; plan = λ d _ → d ; act = enter ∘ update ; eval = λ ()
    ; ≈-isEquivalence = ≡-isEquivalence ; act-cong = λ { _ _ refl → refl } ; eval-cong = λ () }

  module Kept where
    open Crdt.Crdt (Total.crdt keeping) public
    open Crdt.Run n (Total.crdt keeping) public
    open Convergence n (Total.crdt keeping) (Crdt.Run.WellBehaved.property4
      (Laws.acts-commute⇒well-behaved keeping λ apart _ _ → enter-swap apart _ _)) public

  kept-effects : ∀ ds st g → Kept.effects ds st g ≡ just (enterAll ds st g)
  kept-effects [] _ _ = refl
  kept-effects (_ ∷ ds) st _ = kept-effects ds st _

  kept-run : ∀ body H → Kept.run body H ≡ just (book body H)
  kept-run _ [] = refl
  kept-run body (m ∷ H) rewrite kept-run body H = kept-effects (body m) (stamp m) _

  kept-authored : ∀ e body → Kept.Authored e body
  kept-authored _ body {m} _ = _ , kept-run body (past m) , any (body m)
    where
    any : ∀ ds {g} → Kept.Prepared (stamp m) g ds
    any [] = Kept.done
    any (d ∷ ds) = Kept.next d refl refl (any ds)

  AllValid : List Delta → Stamp → Book → Set
  AllValid [] _ _ = ⊤
  AllValid (d ∷ ds) st g = Valid (update d) st g × AllValid ds st (enter (update d) st g)

  valid-after-one : ∀ {a b} → Independent a b → ∀ d ds g → Sound g →
    Valid (update d) a g → AllValid ds b g → AllValid ds b (enter (update d) a g)
  valid-after-one _ _ [] _ _ _ _ = tt
  valid-after-one {b = b} apart d (d′ ∷ ds) g ok v (v′ , rest) = valid-stays apart _ _ g ok v v′ ,
    subst (AllValid ds b) (sym (enter-swap apart _ _ g)) (valid-after-one apart d ds _
      (sound-stays _ _ g v′ ok) (valid-stays (independent-sym apart) _ _ g ok v′ v) rest)

  valid-after-all : ∀ {a b} → Independent a b → ∀ da db g → Sound g →
    AllValid da a g → AllValid db b g → AllValid db b (enterAll da a g)
  valid-after-all _ [] _ _ _ _ valid = valid
  valid-after-all apart (d ∷ da) db g ok (v , rest) =
    valid-after-all apart da db _ (sound-stays _ _ g v ok) rest ∘ valid-after-one apart d db g ok v

  shown-all : ∀ ds st g → Sound g → AllValid ds st g →
    Sound (enterAll ds st g) × effects ds st (shown g) ≡ just (shown (enterAll ds st g))
  shown-all [] _ _ ok _ = ok , refl
  shown-all (d ∷ ds) st g ok (v , rest) rewrite shown-enter (update d) st g ok v =
    shown-all ds st _ (sound-stays _ _ g v ok) rest

  seen-all : ∀ ds a b g → Covers b (idOf a) → Seen b g → Seen b (enterAll ds a g)
  seen-all [] _ _ _ _ seen = seen
  seen-all (_ ∷ ds) a b g covers = seen-all ds a b _ covers ∘ seen-stays _ a b g covers

  prepared⇒valid : ∀ {st s ds} g → Covers st (idOf st) → Sound g → Seen st g → s ≡ shown g →
    Prepared st s ds → AllValid ds st g
  prepared⇒valid _ _ _ _ _ done = tt
  prepared⇒valid {st} g own ok seen refl (next o refl refl rest) =
    let v = update-valid o st g ok seen in
    v , prepared⇒valid _ own (sound-stays _ _ g v ok) (seen-stays _ st st g own seen)
      (shown-enter _ st g ok v) rest

module _ {e : Execution} {body : Bodies} (authored : Authored e body) where
  private
    Good : History → Set
    Good [] = ⊤
    Good (m ∷ H) = AllValid (body m) (stamp m) (book body H) × Good H

    good⇒shown : ∀ H → Good H → Sound (book body H) × run body H ≡ just (shown (book body H))
    good⇒shown [] _ = sound-blank , cong just (sym shown-blank)
    good⇒shown (m ∷ H) (valid , good) =
      let ok , ran = good⇒shown H good
          ok′ , applied = shown-all (body m) (stamp m) _ ok valid
      in ok′ , trans (>>=-just⁺ _ ran) applied

    valid-at-author : ∀ {m} → m ∈ sent e → Good (past m) →
      AllValid (body m) (stamp m) (book body (past m))
    valid-at-author {m} p good =
      let ok , ran = good⇒shown (past m) good
          _ , ran′ , prepared = authored p
      in prepared⇒valid _ (covers (here refl)) ok (seen (past m) there)
        (just-injective (trans (sym ran′) ran)) prepared
      where
      covers : ∀ {x} → x ∈ upTo m → Covers (stamp m) (id x)
      covers i = from (covers⇔seen e (genuine (upTo-reachable e p) i) p) i
      seen : ∀ H → H ⊆ upTo m → Seen (stamp m) (book body H)
      seen [] _ = seen-blank _
      seen (x ∷ H) sub = seen-all (body x) (stamp x) _ _ (covers (sub (here refl))) (seen H (sub ∘ there))

    -- A message is valid at its author, and stays so under each concurrent one.
    reachable⇒good : ∀ H → Reachable e H → Good H
    reachable⇒good = history-induction (λ H → Reachable e H → Good H) _ step
      where
      step : ∀ {m H} → (∀ {B} → Causal B → B ⊆ H → Reachable e B → Good B) →
        Reachable e (m ∷ H) → Good (m ∷ H)
      step {m} {H} ih h@(reachable (t ∷ c) sub) =
        Kept.holds-from-prefix (kept-authored e body) P (subst P) before (reachable-tail h) (ready t)
          (λ eq → subst P (is-book (past m) eq)
            (valid-at-author p (ih (causal before) (ready t) before)))
          keeps (kept-run body H) ,
        ih c (λ i → i) (reachable-tail h)
        where
        P = AllValid (body m) (stamp m)
        p = sub (here refl)
        before = past-reachable e p

        is-book : ∀ B {g} → Kept.run body B ≡ just g → book body B ≡ g
        is-book B = just-injective ∘ trans (sym (kept-run body B))

        keeps : ∀ {x B g g′} → Reachable e (x ∷ B) → past m ⊆ B → x ∷ B ⊆ H →
          Kept.run body B ≡ just g → Kept.apply body x g ≡ just g′ → P g → P g′
        keeps {x} {B} hx@(reachable cx@(tx ∷ _) subx) past⊆B B⊆H ran applied
          with refl ← is-book B ran
          with refl ← trans (sym (kept-effects (body x) (stamp x) _)) applied =
          let valid , good = ih cx B⊆H hx
              apart = token⇒rest-concurrent c t (B⊆H (here refl)) (fresh tx ∘ past⊆B)
          in valid-after-all (independent-sym (concurrent⇒independent e p (subx (here refl)) apart))
            (body x) (body m) _ (proj₁ (good⇒shown B good)) valid

  holds-what-ledger-shows : ∀ {H} → Reachable e H →
    Sound (book body H) × run body H ≡ just (shown (book body H))
  holds-what-ledger-shows h = good⇒shown _ (reachable⇒good _ h)

private
  property4 : Property4
  property4 {e} {body} authored {a} {b} {H} p q apart@(differ , a∉ , b∉) h ta tb ran ra rb =
    subst₂ (Crdt.Agree n _≡_) (last a b ab ra) (last b a ba rb) (Crdt.agree (cong shown same-book))
    where
    ab = reachable-∷ q (concurrent⇒token-stays apart tb) (reachable-∷ p ta h)
    ba = reachable-∷ p (concurrent⇒token-stays (differ ∘ sym , b∉ , a∉) ta) (reachable-∷ q tb h)

    last : ∀ x y {t} → Reachable e (y ∷ x ∷ H) → apply body x _ ≡ just t →
      just (shown (book body (y ∷ x ∷ H))) ≡ apply body y t
    last x y both first = trans (sym (proj₂ (holds-what-ledger-shows authored both)))
      (>>=-just⁺ (apply body y) (trans (>>=-just⁺ (apply body x) ran) first))

    same-book : book body (b ∷ a ∷ H) ≡ book body (a ∷ b ∷ H)
    same-book with Crdt.agree eq ← subst₂ Kept._≃_ (kept-run body (b ∷ a ∷ H)) (kept-run body (a ∷ b ∷ H))
      (Kept.same-messages⇒equivalent (kept-authored e body) ab ba (⊆-swap , ⊆-swap)) = eq

well-behaved : WellBehaved
well-behaved = record { property3 = λ _ _ _ _ → _ , refl ; property4 = property4 }
