{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- A remove-wins value is the inner type, run on the updates that have seen every removal. Those
-- are an execution of the inner type, so it is well behaved if that is.
module Types.RemoveWins.Properties (n : ℕ) (Value : Crdt.Crdt n)
  (laws : Crdt.Run.WellBehaved n Value) where

open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Data.List.Relation.Unary.All as All using (all?)
open import Data.Maybe.Properties using (just-injective)
open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Relation.Nullary.Implication using (_→-dec_)
open import History n using (Message; History; stamp; past; upTo; id; token; fresh; ready; _∷_)
open import History.Properties n
  using (_∈?_; _≟Message_; member⇒past⊆; member⇒upTo⊆; concurrent⇒token-stays)
open import Execution n using (Execution; sent; Reachable; reachable; causal; genuine)
open import Execution.Properties n using (reachable-tail; reachable-∷; past-reachable; upTo-reachable)
open import Encoding n using (covers⇔seen)
open import Types.RemoveWins n Value using (crdt; update; remove; Live; live?; _≈_)
open import Types.RemoveWins.Message n Value
open Crdt n using (Agree; agree)
open Crdt.Crdt crdt using (effects; Arises; at-start; by-effect)
open Crdt.Run n crdt using (Bodies; apply; run; Authored; Property3; Property4; WellBehaved)
import Convergence
import Convergence.Authored

private module V where
  open Crdt.Crdt Value public using (initial; prepare; effect; effects; Prepared; done; Arises; at-start; by-effect; _≃_)
  open Crdt.Run n Value public using (Bodies; run; Authored)
  open Crdt.Run.WellBehaved laws public
  open Convergence n Value property4 public
    using (reachable⇒defined; same-messages⇒equivalent)
  open Convergence.Authored n Value property4 public

module _ (body : Bodies) where
  SeesEveryRemoval : History → Message → Set
  SeesEveryRemoval H x = All (λ r → removes (body r) ≡ true → r ∈ upTo x) H

  sees? : ∀ H x → Dec (SeesEveryRemoval H x)
  sees? H x = all? (λ r → (removes (body r) ≟Bool true) →-dec (r ∈? upTo x)) H

  -- The updates of a message that count at a history.
  counted : History → V.Bodies
  counted H x = if does (sees? H x) then lastStretch (body x) else []

removers-are : ∀ body H {xs v} → run body H ≡ just (xs , v) →
  ∀ {i} → i ∈ xs ⇔ ∃ λ r → r ∈ H × removes (body r) ≡ true × i ≡ id r
removers-are _ [] refl = iff (λ ()) λ ()
removers-are body (m ∷ H) eq with _ , ran , applied ← >>=-just⁻ (run body H) eq =
  ⇔-trans (removers-after (body m) applied) (iff
    (λ { (inj₁ p) → m , here refl , p
       ; (inj₂ p) → let r , i , q = to (removers-are body H ran) p in r , there i , q })
    λ { (_ , here refl , p) → inj₁ p ; (r , there i , p) → inj₂ (from (removers-are body H ran) (r , i , p)) })

run-cong : ∀ {f g} H → (∀ {x} → x ∈ H → f x ≡ g x) → V.run f H ≡ V.run g H
run-cong [] _ = refl
run-cong (m ∷ H) same =
  cong₂ (λ s ds → s >>= V.effects ds (stamp m)) (run-cong H (same ∘ there)) (same (here refl))

module _ {e : Execution} (body : Bodies) where
  private
    variable
      A B H : History
      m : Message

    run-empty : ∀ H → V.run (λ _ → []) H ≡ just V.initial
    run-empty [] = refl
    run-empty (_ ∷ H) = >>=-just⁺ _ (run-empty H)

    RemovalsWithin : History → History → Set
    RemovalsWithin A B = ∀ {r} → r ∈ A → removes (body r) ≡ true → r ∈ B

    sees-fewer : ∀ x → RemovalsWithin A B → SeesEveryRemoval body B x → SeesEveryRemoval body A x
    sees-fewer _ sub sees = All.tabulate λ i removal → All.lookup sees (sub i removal) removal

    counted-by : ∀ A B x → SeesEveryRemoval body A x ⇔ SeesEveryRemoval body B x →
      counted body A x ≡ counted body B x
    counted-by A B x same =
      cong (if_then lastStretch (body x) else []) (does-cong same (sees? body A x) (sees? body B x))

    counted-cong : RemovalsWithin A B → RemovalsWithin B A → ∀ x → counted body A x ≡ counted body B x
    counted-cong {A} {B} sub sup x = counted-by A B x (iff (sees-fewer x sup) (sees-fewer x sub))

    live⇔sees : ∀ {xs v} → Reachable e H → m ∈ sent e → run body H ≡ just (xs , v) →
      Live (stamp m) xs ⇔ SeesEveryRemoval body H m
    live⇔sees {H} h p ran = iff
      (λ live → All.tabulate λ i removal → to (covers⇔seen e (genuine h i) p)
        (All.lookup live (from (removers-are body H ran) (_ , i , removal , refl))))
      λ sees → All.tabulate λ j → case to (removers-are body H ran) j of λ
        { (_ , i , removal , refl) → from (covers⇔seen e (genuine h i) p) (All.lookup sees i removal) }

    before-last : ∀ {v} → Reachable e (m ∷ H) → V.run (counted body H) H ≡ just v →
      V.run (counted body (m ∷ H)) H ≡ just (restart (body m) v)
    before-last {m} {H} {v} (reachable (t ∷ c) _) ran = by-cases (removes (body m)) refl
      where
      by-cases : ∀ b → removes (body m) ≡ b →
        V.run (counted body (m ∷ H)) H ≡ just (if b then V.initial else v)
      by-cases true removal = trans (run-cong H λ {x} i → cong (if_then lastStretch (body x) else [])
        (dec-false (sees? body (m ∷ H) x) λ sees → fresh t (member⇒upTo⊆ c i (All.head sees removal))))
        (run-empty H)
      by-cases false none = trans (run-cong H λ {x} _ → counted-cong {m ∷ H} {H}
        (λ { (here refl) removal → case trans (sym none) removal of λ () ; (there i) _ → i })
        (λ i _ → there i) x) ran

  holds-updates-that-saw-every-removal : ∀ {H xs v} → Reachable e H → run body H ≡ just (xs , v) →
    V.run (counted body H) H ≡ just v
  holds-updates-that-saw-every-removal {[]} _ refl = refl
  holds-updates-that-saw-every-removal {m ∷ H} {v = v} h eq
    with (xs , u) , ran , applied ← >>=-just⁻ (run body H) eq =
    trans (>>=-just⁺ _ (before-last h (holds-updates-that-saw-every-removal (reachable-tail h) ran)))
      (trans (cong (λ ds → V.effects ds (stamp m) (restart (body m) u))
        (counted-by (m ∷ H) H m (iff All.tail ((λ _ → here refl) ∷_)))) (last (sees? body H m)))
    where
    live = live⇔sees (reachable-tail h) (genuine h (here refl)) ran
    last : (sees : Dec (SeesEveryRemoval body H m)) →
      V.effects (if does sees then lastStretch (body m) else []) (stamp m) (restart (body m) u) ≡ just v
    last (yes sees) = live-effects (body m) (from live sees) applied
    last (no blind) = cong (mapMaybe proj₂)
      (trans (sym (proj₂ (dead-effects {stamp m} (body m) (blind ∘ to live)))) applied)

  module _ (authored : Authored e body) where
    private
      live-at-author : ∀ {m xs v} → m ∈ sent e → run body (past m) ≡ just (xs , v) → Live (stamp m) xs
      live-at-author p ran = from (live⇔sees (past-reachable e p) p ran) (All.tabulate λ i _ → there i)

      -- The updates that count at H, and those of `other` for every message outside it.
      inner : History → V.Bodies → V.Bodies
      inner H other x = if does (x ∈? H) then counted body H x else other x

      run-inner : ∀ H other A → A ⊆ H → V.run (inner H other) A ≡ V.run (counted body H) A
      run-inner H other A sub = run-cong A λ {x} i →
        cong (if_then counted body H x else other x) (dec-true (x ∈? H) (sub i))

      PreparedIn : V.Bodies → Message → List _ → Set
      PreparedIn f x ds = ∀ {s} → V.run f (past x) ≡ just s → V.Prepared (stamp x) s ds

      prepared-at : ∀ f x {ds s} → V.run f (past x) ≡ just s → V.Prepared (stamp x) s ds → PreparedIn f x ds
      prepared-at _ x {ds} ran prepared eq =
        subst (λ s → V.Prepared (stamp x) s ds) (just-injective (trans (sym ran) eq)) prepared

      inner-authored : ∀ {H} other → Reachable e H →
        (∀ {x} → x ∈ sent e → PreparedIn (inner H other) x (other x)) → V.Authored e (inner H other)
      inner-authored {H} other h outside = V.prepared⇒authored e λ {x} p → each p (x ∈? H) (sees? body H x)
        where
        each : ∀ {x} → x ∈ sent e → (i : Dec (x ∈ H)) (sees : Dec (SeesEveryRemoval body H x)) →
          PreparedIn (inner H other) x
            (if does i then (if does sees then lastStretch (body x) else []) else other x)
        each p (no _) _ = outside p
        each _ (yes _) (no _) _ = V.done
        each {x} p (yes i) (yes sees) = let _ , ran , prepared = authored p in
          prepared-at (inner H other) x
            (trans (run-inner H other (past x) (member⇒past⊆ (causal h) i))
              (trans (run-cong (past x) λ {y} _ → counted-cong {H} {upTo x} (All.lookup sees)
                  (λ j _ → member⇒upTo⊆ (causal h) i j) y)
                (before-last (upTo-reachable e p)
                  (holds-updates-that-saw-every-removal (past-reachable e p) ran))))
            (proj₂ (prepared-stretches (live-at-author p ran) prepared))

      first-stretch-applies : ∀ {m H v} → Reachable e (m ∷ H) → SeesEveryRemoval body H m →
        V.run (counted body H) H ≡ just v → ∃ λ u → V.effects (firstStretch (body m)) (stamp m) v ≡ just u
      first-stretch-applies {m} {H} {v} h@(reachable (t ∷ _) sub) sees ran =
        let u , eq = V.reachable⇒defined {e} {inner H other}
              (inner-authored other (reachable-tail h) λ {x} _ → outside (x ≟Message m)) h
        in u , trans (sym (cong₂ (λ s ds → s >>= V.effects ds (stamp m))
          (trans (run-inner H other H λ i → i) ran) own)) eq
        where
        p = sub (here refl)
        other : V.Bodies
        other x = if does (x ≟Message m) then firstStretch (body m) else []

        own : inner H other m ≡ firstStretch (body m)
        own = cong₂ (λ a b → if a then counted body H m else if b then firstStretch (body m) else [])
          (dec-false (m ∈? H) (fresh t)) (dec-true (m ≟Message m) refl)

        outside : ∀ {x} (same : Dec (x ≡ m)) →
          PreparedIn (inner H other) x (if does same then firstStretch (body m) else [])
        outside (no _) _ = V.done
        outside (yes refl) = let _ , before , prepared = authored p in
          prepared-at (inner H other) m
            (trans (run-inner H other (past m) (ready t))
              (trans (run-cong (past m) λ {y} _ → counted-cong {H} {past m}
                  (λ i removal → case All.lookup sees i removal of λ
                    { (here refl) → ⊥-elim (fresh t i) ; (there j) → j })
                  (λ j _ → ready t j) y)
                (holds-updates-that-saw-every-removal (past-reachable e p) before)))
            (proj₁ (prepared-stretches (live-at-author p before) prepared))

      applies : ∀ {m H s} → Reachable e (m ∷ H) → run body H ≡ just s → ∃ λ t → apply body m s ≡ just t
      applies {m} {H} {xs , _} h ran = case live? (stamp m) xs of λ
        { (no dead) → _ , proj₂ (dead-effects (body m) dead)
        ; (yes live) → let p = genuine h (here refl) ; _ , before , prepared = authored p in
          first-stretch-suffices (live-at-author p before) prepared live
            (first-stretch-applies h (to (live⇔sees (reachable-tail h) p ran) live)
              (holds-updates-that-saw-every-removal (reachable-tail h) ran)) }

      same-messages : ∀ {A B s t} → Reachable e A → Reachable e B → SameSet A B →
        run body A ≡ just s → run body B ≡ just t → s ≈ t
      same-messages {A} {B} a b same@(sub , sup) ranA ranB =
        (fewer A B sub ranA ranB , fewer B A sup ranB ranA) , related (subst₂ V._≃_
          (trans (run-inner A none A λ i → i) (holds-updates-that-saw-every-removal a ranA))
          (trans (run-inner A none B sup) (trans
            (run-cong B λ {x} _ → counted-cong {A} {B} (λ i _ → sub i) (λ i _ → sup i) x)
            (holds-updates-that-saw-every-removal b ranB)))
          (V.same-messages⇒equivalent {e} {inner A none} (inner-authored none a λ _ _ → V.done) a b same))
        where
        none : V.Bodies
        none _ = []
        related : ∀ {v w} → just v V.≃ just w → Crdt.Crdt._≈_ Value v w
        related (agree p) = p
        fewer : ∀ A B {s t} → A ⊆ B → run body A ≡ just s → run body B ≡ just t → proj₁ s ⊆ proj₁ t
        fewer A B sub ranA ranB j = let r , i , p = to (removers-are body A ranA) j in
          from (removers-are body B ranB) (r , sub i , p)

    -- The updates that count at a history are part of an execution of the inner type.
    counted-authored : ∀ {H} → Reachable e H →
      ∃ λ f → V.Authored e f × ∀ {x} → x ∈ H → counted body H x ≡ f x
    counted-authored {H} h = inner H (λ _ → []) , inner-authored (λ _ → []) h (λ _ _ → V.done) ,
      λ {x} i → sym (cong (if_then counted body H x else []) (dec-true (x ∈? H) i))

    either-order : ∀ {a b H sa sb} → Reachable e (b ∷ a ∷ H) → Reachable e (a ∷ b ∷ H) →
      run body (a ∷ H) ≡ just sa → run body (b ∷ H) ≡ just sb → Agree _≈_ (apply body b sa) (apply body a sb)
    either-order ab ba ranA ranB = let _ , lastB = applies ab ranA ; _ , lastA = applies ba ranB in
      subst₂ (Agree _≈_) (sym lastB) (sym lastA) (agree (same-messages ab ba (⊆-swap , ⊆-swap)
        (trans (>>=-just⁺ _ ranA) lastB) (trans (>>=-just⁺ _ ranB) lastA)))

private
  value-arises : ∀ {s} → Arises s → V.Arises (proj₂ s)
  value-arises at-start = V.at-start
  value-arises (by-effect remove _ _ refl) = V.at-start
  value-arises (by-effect {xs , v} (update d) st a eq) with does (live? st xs) | V.effect d st v in applied | eq
  ... | false | _ | refl = value-arises a
  ... | true | just _ | refl = V.by-effect d st (value-arises a) applied

  property3 : Property3
  property3 remove _ _ refl = _ , refl
  property3 (update o) st {xs , v} a eq
    with _ , made , refl ← mapMaybe-just⁻ (V.prepare o st v) eq with does (live? st xs)
  ... | false = _ , refl
  ... | true = _ , cong (mapMaybe (xs ,_)) (proj₂ (V.property3 o st (value-arises a) made))

  property4 : Property4
  property4 {e} {body} authored p q apart@(differ , a∉ , b∉) h ta tb ran ra rb = either-order body authored
    (reachable-∷ q (concurrent⇒token-stays apart tb) (reachable-∷ p ta h))
    (reachable-∷ p (concurrent⇒token-stays (differ ∘ sym , b∉ , a∉) ta) (reachable-∷ q tb h))
    (trans (>>=-just⁺ _ ran) ra) (trans (>>=-just⁺ _ ran) rb)

well-behaved : WellBehaved
well-behaved = record { property3 = property3 ; property4 = property4 }
