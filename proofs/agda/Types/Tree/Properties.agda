{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- A tree converges if its values do. After any history it has no cycle, and has lost no node.
module Types.Tree.Properties (n : ℕ) (Value : Crdt.Crdt n) (laws : Crdt.Run.WellBehaved n Value) where

open import Data.List.Relation.Binary.Subset.Propositional.Properties using (Any-resp-⊆)
open import Data.List.Relation.Unary.Any as Any using ()
open import Clock n using (sender; senders-differ)
open import History n using (author; stamp)
open import Lamport n
open import Types.Tree.Ancestry _≟Moment_ using (Above)
open import Types.Tree.Moves n
open import Types.Tree.Shape n as Shape hiding (crdt; effect; prepare)
open import Types.Tree n Value using (crdt; values; well-behaved-as-parts)
open Crdt n using (Agree; agree)
open Crdt.Crdt crdt using (effect; effects; Arises; at-start; by-effect)
open Crdt.Run n crdt using (run; WellBehaved)
import Crdt.Properties
open Crdt.Properties n crdt using (run⇒arises; effects-preserve)
import Types.Keyed
import Types.Product

private
  enter-keeps : ∀ e log → e ∷ log ⊆ enter e log
  enter-keeps _ [] i = i
  enter-keeps e (d ∷ log) with does (proj₁ e ≺? proj₁ d)
  ... | false = λ i → i
  ... | true = ∷-⊆ (there (enter-keeps e log (here refl))) (∷-⊆ (here refl) (there ∘ enter-keeps e log ∘ there))

  enter-passes : ∀ e d log → proj₁ e ≺ proj₁ d → enter e (d ∷ log) ≡ d ∷ enter e log
  enter-passes e d _ less with proj₁ e ≺? proj₁ d
  ... | yes _ = refl
  ... | no ¬less = ⊥-elim (¬less less)

  enter-stops : ∀ e d log → ¬ proj₁ e ≺ proj₁ d → enter e (d ∷ log) ≡ e ∷ d ∷ log
  enter-stops e d _ ¬less with proj₁ e ≺? proj₁ d
  ... | yes less = ⊥-elim (¬less less)
  ... | no _ = refl

  enter-swap-less : ∀ e e′ → proj₁ e ≺ proj₁ e′ → ∀ log → enter e′ (enter e log) ≡ enter e (enter e′ log)
  enter-swap-less e e′ less [] = trans (enter-stops e′ e [] (≺-asym less)) (sym (enter-passes e e′ [] less))
  enter-swap-less e e′ less (d ∷ log) with proj₁ e ≺? proj₁ d | proj₁ e′ ≺? proj₁ d
  ... | yes p | yes q = trans (enter-passes e′ d _ q)
    (trans (cong (d ∷_) (enter-swap-less e e′ less log)) (sym (enter-passes e d _ p)))
  ... | yes p | no ¬q = trans (enter-stops e′ d _ ¬q)
    (sym (trans (enter-passes e e′ _ less) (cong (e′ ∷_) (enter-passes e d _ p))))
  ... | no ¬p | yes q = ⊥-elim (¬p (≺-trans less q))
  ... | no ¬p | no _ = trans (enter-stops e′ e _ (≺-asym less))
    (sym (trans (enter-passes e e′ _ less) (cong (e′ ∷_) (enter-stops e d _ ¬p))))

  enter-swap : ∀ e e′ → proj₁ e ≢ proj₁ e′ → ∀ log → enter e′ (enter e log) ≡ enter e (enter e′ log)
  enter-swap e e′ differ log with proj₁ e ≺? proj₁ e′ | proj₁ e′ ≺? proj₁ e
  ... | yes less | _ = enter-swap-less e e′ less log
  ... | no _ | yes less = sym (enter-swap-less e′ e less log)
  ... | no p | no q = ⊥-elim (differ (≺-connex p q))

  stays-valid : ∀ e d log → Valid e log → Valid e (enter d log)
  stays-valid (_ , put _ (just _) _) d log = Any-resp-⊆ (enter-keeps d log ∘ there)
  stays-valid (_ , put _ nothing _) _ _ _ = tt
  stays-valid (_ , delete _) _ _ _ = tt

  shape-well-behaved : Crdt.Run.WellBehaved n Shape.crdt
  shape-well-behaved = record
    { property3 = λ _ st {log} _ → accepted st log
    ; property4 = Crdt.Properties.deltas-commute⇒property4 n Shape.crdt commute
    }
    where
    accepted : ∀ st log {t c d} → provided (valid? (t by sender st , c) log) (just (t , c)) ≡ just d →
      ∃ λ log′ → Shape.effect d st log ≡ just log′
    accepted st log {t} {c} eq with valid , refl ← provided⁻ (valid? (t by sender st , c) log) eq =
      _ , provided⁺ (valid? (t by sender st , c) log) valid

    commute : Crdt.Properties.DeltasCommute n Shape.crdt
    commute {a} {b} apart log (t , c) (t′ , c′) eq eq′
      with valid , refl ← provided⁻ (valid? (t by sender a , c) log) eq
      with valid′ , refl ← provided⁻ (valid? (t′ by sender b , c′) log) eq′
      = let e = t by sender a , c ; e′ = t′ by sender b , c′ in subst₂ (Agree _≡_)
        (sym (provided⁺ (valid? e′ (enter e log)) (stays-valid e′ e log valid′)))
        (sym (provided⁺ (valid? e (enter e′ log)) (stays-valid e e′ log valid)))
        (agree (enter-swap e e′ (senders-differ apart ∘ cong replica) log))

well-behaved : WellBehaved
well-behaved = well-behaved-as-parts (Types.Product.well-behaved n Shape.crdt values shape-well-behaved
  (Types.Keyed.well-behaved n _≟Moment_ Value laws))

private
  founded-head : ∀ e log → Valid e log → Founded log → Founded (e ∷ log)
  founded-head (_ , put _ (just _) _) _ valid founded = Any.map proj₂ valid , founded
  founded-head (_ , put _ nothing _) _ _ founded = founded
  founded-head (_ , delete _) _ _ founded = founded

  founded-over : ∀ d {log log′} → log ⊆ log′ → Founded (d ∷ log) → Founded log′ → Founded (d ∷ log′)
  founded-over (_ , put _ (just _) _) sub (known , _) founded = Any-resp-⊆ sub known , founded
  founded-over (_ , put _ nothing _) _ _ founded = founded
  founded-over (_ , delete _) _ _ founded = founded

  valid-below : ∀ e d {log} → proj₁ e ≺ proj₁ d → Valid e (d ∷ log) → Valid e log
  valid-below (_ , put _ (just _) _) _ less (here (greater , _)) = ⊥-elim (≺-asym less greater)
  valid-below (_ , put _ (just _) _) _ _ (there i) = i
  valid-below (_ , put _ nothing _) _ _ _ = tt
  valid-below (_ , delete _) _ _ _ = tt

  enter-founded : ∀ e log → Valid e log → Founded log → Founded (enter e log)
  enter-founded e [] = founded-head e []
  enter-founded e (d ∷ log) valid founded with proj₁ e ≺? proj₁ d
  ... | no _ = founded-head e (d ∷ log) valid founded
  ... | yes less = founded-over d (enter-keeps e log ∘ there) founded
    (enter-founded e log (valid-below e d less valid) (founded-tail d founded))

  -- An effect enters a valid edit in the log, or leaves the log as it is.
  effect-keeps : (P : Log → Set) → (∀ e log → Valid e log → P log → P (enter e log)) →
    ∀ {st} d {s t} → effect d st s ≡ just t → P (proj₁ s) → P (proj₁ t)
  effect-keeps _ keeps {st} (inj₁ (t , c)) {log , _} eq
    with _ , applied , refl ← mapMaybe-just⁻ (Shape.effect (t , c) st log) eq
    with valid , refl ← provided⁻ (valid? (t by sender st , c) log) applied = keeps _ log valid
  effect-keeps _ _ {st} (inj₂ d) {_ , value} eq
    with _ , _ , refl ← mapMaybe-just⁻ (Crdt.Crdt.effect values d st value) eq = λ p → p

  arises⇒founded : ∀ {s} → Arises s → Founded (proj₁ s)
  arises⇒founded at-start = tt
  arises⇒founded (by-effect d st before eq) = effect-keeps Founded enter-founded {st} d eq (arises⇒founded before)

  still-logged : ∀ {e} st ds {s t} → effects ds st s ≡ just t → e ∈ proj₁ s → e ∈ proj₁ t
  still-logged {e} st ds = effects-preserve {st} (λ s → e ∈ proj₁ s)
    (effect-keeps (e ∈_) (λ d log _ → enter-keeps d log ∘ there) {st}) ds

  effects-log : ∀ {t c} st ds {s s′} → effects ds st s ≡ just s′ → inj₁ (t , c) ∈ ds → (t by sender st , c) ∈ proj₁ s′
  effects-log st (d ∷ ds) {s} eq (there i) = effects-log st ds (proj₂ (proj₂ (>>=-just⁻ (effect d st s) eq))) i
  effects-log {t} {c} st (d ∷ ds) {s@(log , _)} eq (here refl)
    with _ , first , rest ← >>=-just⁻ (effect d st s) eq
    with _ , applied , refl ← mapMaybe-just⁻ (Shape.effect (t , c) st log) first
    with _ , refl ← provided⁻ (valid? (t by sender st , c) log) applied
    = still-logged st ds rest (enter-keeps _ log (here refl))

-- Every edit of an applied message is in the log.
edits-logged : ∀ body H {s m t c} → run body H ≡ just s → m ∈ H → inj₁ (t , c) ∈ body m →
  (t by author m , c) ∈ proj₁ s
edits-logged body (m ∷ H) eq i j with _ , before , applied ← >>=-just⁻ (run body H) eq with i
... | here refl = effects-log (stamp m) (body m) applied j
... | there i′ = still-logged (stamp m) (body m) applied (edits-logged body H before i′ j)

-- No node is above its own parent. That holds of every state, and so of each that a history gives.
no-cycle : ∀ (s : Crdt.Crdt.State crdt) x → let f = parents (spots (proj₁ s)) in ¬ Above f x (f x)
no-cycle = acyclic ∘ proj₁

-- A node that an applied message has inserted or moved is reached from the root, unless an edit has
-- deleted it or a node above it.
no-node-lost : ∀ body H {s m t x p a} → run body H ≡ just s → m ∈ H → inj₁ (t , put x p a) ∈ body m →
  Reached (proj₁ s) (just x) ⊎ Deleted (proj₁ s) (just x)
no-node-lost body H eq i j = reached-or-deleted (arises⇒founded (run⇒arises body H eq))
  (Any.map (λ { refl → refl }) (edits-logged body H eq i j))
